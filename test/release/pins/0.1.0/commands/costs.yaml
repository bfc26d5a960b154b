{exact: 1.4271294, epsilon: 1.4271294, greedy: 1.4291206, round_robin: 1.4888908}
