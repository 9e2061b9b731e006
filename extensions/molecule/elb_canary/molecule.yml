---
scenario:
  test_sequence: [create, prepare, check, converge, idempotence, destroy]
