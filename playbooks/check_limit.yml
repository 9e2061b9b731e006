---
# If the Limit leaves out localhost, Ansible skips a play on localhost, and the job is green.
# With an empty inventory, no task could run to report this. So the check is in the host pattern.
# By default only AWX jobs are checked: a terminal shows the skipped play, and the user may want to skip it.
# A Limit that is read from a file is not checked.
- name: Check that the Limit includes localhost
  hosts: >-
    {{ 'localhost'
       if not ansible_limit | default('') or not elb_check_limit | default(awx_job_id is defined) | bool
          or ansible_limit is search('(^|,) *@')
          or query('ansible.builtin.inventory_hostnames', ansible_limit)
             | intersect(query('ansible.builtin.inventory_hostnames', 'localhost'))
       else undef(hint='The Limit leaves out localhost, so nothing would run. Add localhost to the Limit, or clear it.') }}
  gather_facts: false
  tasks: []
