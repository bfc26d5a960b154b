json: {finished: flag}
certified: [bound, finished]
rows: [proven by]
