"""The filter's constants, each with its unit and its reason."""

# The priors of the nuisance states, as standard deviations.
SPEED_SCALE = 0.05  # Tyres wear, and are seldom measured to better than this.
RANGE_SCALE = 0.05  # Uncalibrated radios and sonars are off by a few per cent.
TURN_RATE_BIAS = 0.01  # rad/s, typical of an uncalibrated MEMS gyro.
HEADING_OFFSET = 0.1  # rad, typical of a magnetic declination.
BIAS_CORRELATION_TIME = 3600.0  # Seconds. These errors change with temperature, load and terrain.

# The priors of the hypotheses.
OUTLIER_PROBABILITY = 0.01  # Per reading, as in recordings of radio ranges.
FAULT_RATE = 1 / 600  # Per second and channel: a fault begins about once in ten minutes.
FAULT_DURATION = 1.0  # Mean seconds. It sets how long a lone sensor can be disbelieved.
SLIP_RATE = FAULT_RATE / 2  # Per second. Half of the wheels' faults show no jump in their reading.
SLIP_VARIANCE = 0.5  # Of the share of the speed that is lost: between none and all of it.
SLIP_DURATION = 10.0  # Mean seconds for which wheels slip, or a robot is stuck.
ESTIMATE_ODDS = 0.2  # That the estimate is wrong rather than the sensor that contradicts it.
MOVE_DISTANCE = 5.0  # Metres. Longer moves are rarer than faults of that size.
LEAST_MOVE_ODDS = 1e-5  # The floor of that factor, so that any move is followed in the end.
MISALIGNMENT_PROBABILITY = 0.01  # That a sensor of the heading points any way from the start.
FAULT_TAILS = 1  # Degrees of freedom of Student's t. A fault may be of any size, so it is Cauchy's.
NOISE_TAILS = 3  # The same for process noise: the heaviest tails that have a variance.
FRAME_DRIFT = 1e-4  # rad^2/s. The heading of wheel odometry wanders by some degrees a minute.

# How many hypotheses are kept.
TRANSITION_PERIOD = 0.5  # Seconds between the steps of the Markov chain of faults.
PRUNE_BELOW = 1e-10  # Of the best weight. A move of any size starts above this.
PUBLISH_ABOVE = 1e-4  # Of the best weight. Less likely hypotheses do not widen the covariance.
MAX_HYPOTHESES = 72  # Twelve places by six headings.
TAIL_RATIO = 4.0  # Hypotheses are not merged if a variance differs by more than this factor.
NOTABLE_SHARE = 0.05  # Of a merged weight, from which a member's reinitialisation is remembered.
MAX_SUSPECTS = 8  # The most recently read channels that may have misled the filter.

# Splitting a Gaussian that is too wide to linearise.
HEADINGS = 6  # Round the circle. Each is within 30 degrees, where an EKF converges.
PLACES = 12  # Round a landmark. A place needs finer steps, as ranges are far more precise.
UNKNOWN_ANGLE = 4.0  # rad^2: the variance of an angle that may be anything.
WIDE_ANGLE, NARROW_ANGLE = 0.8**2, 0.45**2  # rad^2: one that is split, and each of its parts.
SETTLING_READINGS = 10  # Landmark readings for which a new hypothesis adds second-order variance.
MAX_WIDENING = 1e10  # Times a reading's noise. Wider covariances lose its digits to rounding.
MAX_JUMP = 1e10  # Times a reading's deviation. A state that far away would lose them too.

# The detectors of frozen and silent sensors.
UNUSUAL_REPEATS = 0.01  # The chance below which so many equal values in a row are unusual.
REPEAT_PRIOR = 0.2  # Readings. It is weak, as most sensors repeat themselves never or often.
REPEATS = 10  # So many in a row get a warning, if the sensor has never repeated itself before.
SILENT_PERIODS = 20  # Missed readings in a row, of a sensor that is always on.
RECENT = 10.0  # Seconds for which a sensor counts as working, and a move is reported live.

# The warnings.
REVIEW_PERIOD = 0.25  # Seconds between updates of the warnings.
LIKELY = 0.8  # The posterior probability of a fault from which it is reported.
PLAUSIBLE = 0.25  # The posterior probability from which a sensor is named as the cause.
PERSISTENCE = 0.75  # Seconds for which that must hold, so that stray outliers are not reported.
SIGNIFICANT = 3.0  # Standard deviations by which a reported bias differs from zero.
NOTABLE_BIAS = 0.03  # As a scale or in rad, which each make an error of 3 % of the way driven.
NOTABLE_RATE = 0.003  # rad/s, which makes that angle in ten seconds.
CLIP = 4.0  # Standard deviations. In the statistics, an outlier counts as so many.
BLOCK, SHORTEST_BLOCK = 100, 30  # Readings that are tested together: as a rule, and at the least.
MEAN_LIMIT, SCATTER_LIMIT = 1.5, 2.0  # Of normalised innovations, which should give 0 and 1.
CALM_LIMIT = 0.15  # Of the stated noise. Innovations fall below it if R holds a deviation.
RATE_LIMIT = 3.0  # Times the stated rate, from which the planner misjudges the other sensors.

# Adaptive noise (`filter.learn`).
PROCESS_GAIN, SENSOR_GAIN = 0.1, 0.03  # Per reading. The motion changes faster than a sensor.
LEAST_FACTOR, GREATEST_FACTOR = 0.03, 100.0  # On the model's noise.
DEAD_BAND = 1.5  # Standard deviations that a factor shows by chance, within which it is unused.
