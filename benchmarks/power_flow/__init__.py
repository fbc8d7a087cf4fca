"""AC optimal power flow on public networks, against CasADi with IPOPT."""
