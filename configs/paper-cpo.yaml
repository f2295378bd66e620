# The paper's experiment on its own model (Appendix A) and time limit: up to 25 hours of solving.
# A full week needs a licensed CP Optimizer: --set solve.cpo_executable=PATH
instances:
  count: 100
  seed: 2026
solve:
  objectives: [makespan, total-earliness, min-earliness]
  solver: cpo
  time_limit: 300
  workers: 1  # threads for each solve; the paper leaves this at CP Optimizer's default, every core
buffers:  # on the min-earliness schedules
  time: [60, 120, 180]
  resource: [1, 2, 3]
simulate:
  alphas: [0.10, 0.15, 0.20]
  runs: 100
