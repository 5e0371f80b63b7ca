"""Each setting, declared once. The flag, the YAML key and the report entry come from here."""
