# Every setting of this experiment. To change one, use --set or edit a copy.
format: 2
instances:
  count: 12
  seed: 2026
  paths: []
generator:
  days: 7
  day_minutes: 1440
  horizon: null
  products: 8
  charges: [3, 9]
  stages:
  - name: BOF
    charge_minutes: [45, 55]
    setup: 0
  - name: RF
    charge_minutes: [30, 40]
    setup: 0
  - name: CC
    charge_minutes: [35, 45]
    setup: 30
  transport: [10, 30]
  charge_output: 200
  second_cast_shorter_by: [0, 2]
  order_size: [50, 500]
  window: 1440
  window_offset: 0
solve:
  objectives: [min-earliness, expected-tardy]
  solver: auto
  work: {min-earliness: 20.0, expected-tardy: 4.0}
  time_limit: {}
  workers: 1
  seed: 0
  cpo_executable: null
plan_for:
  alpha: 0.15
  delays: [uniform]
buffers:
  objectives: [min-earliness]
  time: [120]
  resource: [1, 3]
  time_budget: []
  resource_budget: []
  resource_matched: []
  resource_unit: 200
  seed: 0
simulate:
  alphas: [0.15]
  delays:
    uniform: [uniform]
    breakdowns: ['breakdowns:mtbf=1200,mttr=90']
  runs: 3
  seed: 0
  literal: false
  replan_every: [1440]
  replan_plans: [expected-tardy, min-earliness]
  hindsight: true
