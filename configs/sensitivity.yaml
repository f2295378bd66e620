# The paper's findings under other values of what the paper leaves open, and with the ties of
# min-earliness broken.
format: 2
instances:
  count: 14
  seed: 2026
solve:
  objectives: [makespan, total-earliness, min-earliness, min-earliness>total-earliness]
  work: 0.5  # counts steps and not seconds, so every run gives the same tables
buffers:  # on the min-earliness schedules
  time: [60, 120, 180]
  resource: [1, 2, 3]
simulate:
  alphas: [0.10, 0.15, 0.20]
  runs: 100
sweep:
  generator.transport.1: [30, 40]  # the longest transport
  generator.stages.2.setup: [0, 30, 60]  # at the caster
  generator.window_offset: [-720, 0]  # at -720 a window is its own day
