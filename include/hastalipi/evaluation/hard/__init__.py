"""The hard set: held-out writers' words and digits, composed into small pages under difficult conditions."""
