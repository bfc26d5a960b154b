planned: {error: number, power: number}
curve: {error: number, power: number}
