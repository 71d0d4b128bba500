"""A real terminal's reports, from the wire to a judged timeline, alarms, metrics and a recorded folder."""
