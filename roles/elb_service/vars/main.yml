---
elb_service_no_undo: {format_version: 2, loadbalancer: {}}
elb_service_newline: "\n"
elb_service_has_plan: "{{ elb_plan | default('', true) | string | trim | length > 0 }}"
elb_service_obstacles: "{{ elb_service_result.obstacles | default([]) }}"
# A variable that cannot be templated fails the test "defined", so this looks only at the names of the variables.
elb_service_specs_given: "{{ query('ansible.builtin.varnames', '^elb_(service|undo)_spec$') }}"
elb_service_plans_undo: "{{ elb_service_specs_given == ['elb_undo_spec'] }}"
# Neither a misspelt "true" nor a value that names an undefined variable may turn the check off.
elb_service_given: "{{ query('ansible.builtin.varnames', '^elb_(require_)?plan$') }}"
# Whether the apply must match elb_plan. AWX passes a drift job's plan to all later workflow nodes, also to a node
# that applies another spec. So such a plan counts only together with elb_require_plan.
elb_service_is_bound: >-
  {{ 'elb_plan' in elb_service_given and elb_drift_status is not defined
     or 'elb_require_plan' in elb_service_given
        and elb_require_plan | default(true) | string | lower not in ['false', 'no', 'off', '0'] }}

# AWX tags the text of artifacts and launch variables !unsafe. From 2.19 on, ansible-core reads such
# text as if it had no quotes: "" becomes null, which leaves a field alone, and "007" becomes 7.
elb_service_is_retyped: "{{ awx_job_id is defined and (ansible_version.major, ansible_version.minor) >= (2, 19) }}"
elb_service_json_token: '"(?:[^"\\]|\\.)*"|[][{}]|[^][{}",:\s]+'
# Whether elb_undo_spec differs from elb_undo_json only by those changed types. Then nobody has edited the undo.
elb_service_undo_is_published: >-
  {%- set sent = elb_undo_json | default('null') | from_json
                 | to_json(sort_keys=true) | regex_findall(elb_service_json_token) -%}
  {%- set got = elb_undo_spec | to_json(sort_keys=true) | regex_findall(elb_service_json_token) -%}
  {%- set edits = [] -%}
  {%- for one, other in sent | zip(got) if one != other -%}
  {%- if one is not match('"([\w.:+~-]*|\d{4}-\d[\d:.TtZ +-]*)"$') or other in '[]{}'
         or ('v: ' ~ one | from_json) | from_yaml | to_json != {'v': other | from_json} | to_json -%}
  {{- edits.append(one) or '' -}}
  {%- endif -%}
  {%- endfor -%}
  {{- sent | length == got | length and not edits -}}
elb_service_undo: >-
  {{ elb_undo_spec | from_json if elb_undo_spec is string
     else elb_undo_json | from_json if elb_service_is_retyped | bool and elb_service_undo_is_published | bool
     else elb_undo_spec }}
