"""The MQTT broker, Mosquitto or the embedded amqtt, with an account for each enrolled device."""
