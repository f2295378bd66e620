# Min-earliness fixes only the worst order, so many plans share its optimum. Does the paper's finding
# F2 depend on which of them is taken?
format: 2
instances:
  count: 32
  seed: 2026
solve:
  objectives:
    - makespan
    - total-earliness
    - min-earliness
    - min-earliness>total-earliness
    - min-earliness>expected-tardy
  work:  # counts steps and not seconds, so every run gives the same tables
    makespan: 20
    total-earliness: 1.5
    min-earliness: 20
    min-earliness>total-earliness: 1.5
    min-earliness>expected-tardy: 1.5
buffers:
  time: []
  resource: []
simulate:
  alphas: [0.10, 0.15, 0.20]
  runs: 100
