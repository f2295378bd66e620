# Three one-day instances. Only the tests use it.
instances: {count: 3, seed: 7}
generator: {days: 1}
solve: {objectives: [makespan, min-earliness], solver: search, work: 0.02}
buffers: {time: 60, resource: 1}
simulate: {alphas: [0.1, 0.2], runs: 20}
