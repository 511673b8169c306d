"""Everything that meets the outside: files, MQTT, the state store, the web, river, Spark and the command line."""
