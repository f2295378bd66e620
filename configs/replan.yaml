# Four answers to delays, on the same draws: the paper's buffers, planning for the delays, a new plan
# each day, and for reference a plan that knows the delays beforehand.
format: 2
instances:
  count: 12
  seed: 2026
solve:
  objectives: [min-earliness, expected-tardy]
  work:  # counts steps and not seconds, so every run gives the same tables
    min-earliness: 20
    expected-tardy: 4
plan_for:
  alpha: 0.15
buffers:  # on the min-earliness schedules
  time: [120]
  resource: [1, 3]
simulate:
  alphas: [0.15]
  delays:
    uniform: uniform
    breakdowns: breakdowns:mtbf=1200,mttr=90  # 7.5% on average, as is uniform at alpha 0.15
  runs: 3  # each replanned run is several solves
  replan_every: [1440]
  replan_plans: [expected-tardy, min-earliness]  # each under its own objective
  hindsight: true
