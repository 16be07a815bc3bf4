"""The cell as OPC UA nodes, methods and conditions."""
