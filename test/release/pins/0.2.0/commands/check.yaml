json: {simulated_slots: number, accuracy: number, power: number}
rows: [accuracy kept, cost a second]
