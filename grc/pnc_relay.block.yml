id: pnc_relay
label: Relay
category: '[PNC]'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: scheme
    hide: part

inputs:
-   {domain: message, id: reception}

outputs:
-   {domain: message, id: burst}

asserts:
- ${ isinstance(scheme, pnc.Scheme) }

templates:
    imports: from gnuradio import pnc
    make: pnc.Relay(${scheme})

documentation: |-
    Decodes the network-coded message from the sum of both nodes' bursts, and broadcasts it.

    Scheme: the ID of a PNC Scheme block.

    reception (in): from the uplink Channel.
    burst (out): to the downlink Channel.

file_format: 1
