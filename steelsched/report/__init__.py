"""Tables, findings, charts and pages. It returns text and bytes, and writes no result itself.

`experiment` reports on a whole experiment, and `schedule` on the schedules of one instance.
"""
