"""Put a solution into the equations as typed. It proves nothing, but it shows a wrong reduction."""
