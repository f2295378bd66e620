# The paper's grid on a few full weeks: a first look.
instances:
  count: 6
  seed: 2026
solve:
  objectives: [makespan, total-earliness, min-earliness]
  solver: auto
  work:  # counts steps and not seconds, so every run gives the same tables
    makespan: 20
    total-earliness: 2
    min-earliness: 20
    expected-tardy: 4
buffers:  # on the min-earliness schedules
  time: [60, 120, 180]
  resource: [1, 2, 3]
simulate:
  alphas: [0.10, 0.15, 0.20]
  runs: 100
