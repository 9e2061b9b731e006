---
# A play on localhost is skipped, and the job is green, if the Limit leaves localhost out. With an empty
# inventory no task at all could run to say so, hence the check in the pattern. A terminal shows the
# skipping, and there it may be meant, so by default only jobs of AWX are checked. A Limit from a file is not.
- name: Check that the Limit includes localhost
  hosts: >-
    {{ 'localhost'
       if not ansible_limit | default('') or not elb_check_limit | default(awx_job_id is defined) | bool
          or ansible_limit is search('(^|,) *@')
          or query('ansible.builtin.inventory_hostnames', ansible_limit)
             | intersect(query('ansible.builtin.inventory_hostnames', 'localhost'))
       else undef(hint='The Limit leaves out localhost, so nothing would run. Add localhost to it, or clear it.') }}
  gather_facts: false
  tasks: []
