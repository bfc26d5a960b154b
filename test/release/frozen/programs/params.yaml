/**:
  ros__parameters:
    model: demo
scheduler:
  ros__parameters:
    policy: greedy
gate:
  ros__parameters:
    fallback: closed
