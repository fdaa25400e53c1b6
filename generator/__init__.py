"""Random networks, applications and instances (thesis chapter 5 and §6.1). Its interface is `python -m generator`."""
