"""The links to the devices, a package for each protocol, and the tools that commission them."""
