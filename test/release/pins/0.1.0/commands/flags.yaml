top: [--help, --version, -h]
demo: [--duration, --help, --output, --seed, -h, -o]
run: [--budget, --duration, --epsilon, --fallback, --help, --horizon, --namespace, --no-tf, --odom-topic,
  --policy, --seed, --sim, --use-sim-time, -h, auto, closed, open, round_robin]
solve: [--absolute, --budget, --certify, --epsilon, --help, --horizon, --json, --max-branches, --method,
  -h, epsilon, exact, greedy, hierarchical, round_robin]
check: [--help, --json, -h]
replay: [--epsilon, --estimate, --help, --horizon, --json, --policy, --schedule, --skip, --truth, --truth-topic,
  -h]
compare: [--epsilon, --help, --horizon, --json, --output, --seeds, --skip, --slots, --truth, --truth-topic,
  -h, -o]
calibrate: [--help, --json, --output, --truth, --truth-topic, -h, -o]
init: [--help, --output, -h, -o]
