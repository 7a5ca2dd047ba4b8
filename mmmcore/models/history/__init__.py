"""The mixture with memory: time on treatment, going back, and each patient's own pace."""
