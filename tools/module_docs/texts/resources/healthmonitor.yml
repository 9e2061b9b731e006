---
options:
  type: The probe. If omitted at creation, it is V(UDP_CONNECT) in UDP and QUIC pools, V(HTTP) if an HTTP option is set,
    and otherwise V(TCP).
  delay: Seconds between probes.
  timeout: Seconds to wait for an answer.
  max_retries: Successes in a row that make a member C(ONLINE).
  max_retries_down: Failures in a row that make a member C(OFFLINE).
  monitor_port: The port to probe. V(0) goes back to the member's own. Any-port and IP pools need it.
  domain_name: The C(Host) header of a probe. V("") clears it.
  url_path: The path of a probe. One of more than 80 characters is sent with a warning.
  expected_codes: The healthy status codes, such as V(200), V(200,202) or V(200-204). Shared load balancers may ignore
    it.
  http_method: The method of a probe.
  admin_state_up: V(false) stops the probes.
  name: A label.
