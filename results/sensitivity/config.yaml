# The settings of this experiment. To change one, use --set or edit a copy.
format: 2
instances: {count: 14, seed: 2026}
solve:
  objectives: [makespan, total-earliness, min-earliness, min-earliness>total-earliness]
  work: 0.5
buffers:
  time: [60, 120, 180]
  resource: [1, 2, 3]
simulate:
  alphas: [0.1, 0.15, 0.2]
  runs: 100
sweep:
  generator.transport.1: [30, 40]
  generator.stages.2.setup: [0, 30, 60]
  generator.window_offset: [-720, 0]
