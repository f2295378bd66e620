# Planning for the delays, beside the paper's objectives and buffers, and under delays that differ
# from those planned for.
instances:
  count: 100
  seed: 2026
solve:
  objectives: [makespan, total-earliness, min-earliness, expected-tardy]
  solver: auto
  work:  # counts steps and not seconds, so every run gives the same tables
    makespan: 20
    total-earliness: 2
    min-earliness: 20
    expected-tardy: 4
plan_for:
  alpha: 0.15
  delays: uniform
buffers:
  objectives: [min-earliness, expected-tardy]
  time: [60, 120, 180]
  time_budget: [60, 120, 180]
  resource: [1, 2, 3]
  resource_matched: [1, 2, 3]  # sized by simulation, with the quantity that `resource` adds
simulate:
  alphas: [0.10, 0.15, 0.20]
  delays:
    uniform: uniform
    lognormal: lognormal:cv=1
    breakdowns: breakdowns:mtbf=1200,mttr=90  # 7.5% on average, as is uniform at alpha 0.15
  runs: 200
