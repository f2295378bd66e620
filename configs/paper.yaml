# The whole experiment of Morita and Suwa (2026), Section 4, on the default solver.
instances:
  count: 100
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
