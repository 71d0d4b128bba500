"""Link-adaptation controller emulator for free-space optical links between ships."""
