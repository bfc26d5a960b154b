"""The state estimator: a bank of extended Kalman filters (EKFs), one for each hypothesis.

While nothing is wrong, one hypothesis has nearly all the weight, and the result is a plain EKF's.

| To find                                                       | Read                         |
|---------------------------------------------------------------|------------------------------|
| The interface that the nodes and `replay` use                 | `estimator.py`               |
| The EKF's equations, plain and compiled                       | `kalman.py`, `kernels.py`    |
| The outlier gate: a chi-squared test of Mahalanobis distances | `update.py`                  |
| The prediction and the update of all hypotheses               | `multi_hypothesis.py`        |
| The many readings of an IMU or of wheels, fused in one call   | `linear_batches.py`          |
| The hypotheses that explain a reading outside that gate       | `explanations.py`            |
| Their pruning and merging                                     | `mixture.py`                 |
| The Gaussian that stands for several of them                  | `moment_matching.py`         |
| Which sensors can decide between them                         | `ambiguity.py`               |
| Late readings                                                 | `history.py`                 |
| States for the biases of sensors, and adaptive noise          | `biases.py`, `adaptive.py`   |
| The warnings                                                  | `monitor.py`                 |
| The priors and thresholds                                     | `constants.py`               |
"""
