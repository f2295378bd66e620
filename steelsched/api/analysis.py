"""The exported names that need pandas or Altair: tables, charts and experiments."""

from steelsched.api.frames import instance_frames, risk_frame, schedule_frames
from steelsched.report.schedule import gantt_chart, stock_chart

__all__ = ["gantt_chart", "instance_frames", "risk_frame", "schedule_frames", "stock_chart"]
