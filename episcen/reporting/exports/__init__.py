"""Results as files for other programs."""

CHOICES = {
    "format": ("csv", "xlsx", "hubverse"),
    "by": ("day", "week"),
    "type": ("quantile", "sample"),
    "week_ends": ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"),
}
