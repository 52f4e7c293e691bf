"""The PDE-ODE room model of Weekly, Bekiaris-Liberis and Bayen. See docs/paper.md."""
