# Appendix A as printed, on instances that CP Optimizer's free Community Edition takes.
instances:
  count: 4
  seed: 2026
generator:
  days: 2
solve:
  objectives: [makespan, total-earliness, min-earliness]
  solver: cpo
  time_limit: 15
buffers:  # on the min-earliness schedules
  time: [60, 120, 180]
  resource: [1, 2, 3]
simulate:
  alphas: [0.10, 0.15, 0.20]
  runs: 100
