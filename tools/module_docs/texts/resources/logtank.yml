---
options:
  log_group_id: The id of the log group.
  log_topic_id: The id of a log stream in that group.
