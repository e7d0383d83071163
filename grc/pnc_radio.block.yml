id: pnc_radio
label: Radio
category: '[PNC]/Radios'
flags: [python, throttle]

parameters:
-   id: device
    label: Device
    dtype: string
-   id: air
    label: Air interface
    dtype: raw
    default: air
    hide: part
-   id: station
    label: Station
    dtype: string
    default: a
    options: [a, b, relay]
-   id: tx_gain
    label: Transmit gain (dB)
    dtype: raw
    default: None
-   id: rx_gain
    label: Receive gain (dB)
    dtype: raw
    default: None
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: part

inputs:
-   {domain: stream, dtype: complex, label: send}

outputs:
-   {domain: stream, dtype: complex, label: heard, multiplicity: '${ antennas }'}

asserts:
- ${ isinstance(air, pnc.Air) }
- ${ antennas in (1, 2) }

templates:
    imports: from gnuradio import pnc
    make: pnc.Radio(${device}, ${air}, ${station}, ${tx_gain}, ${rx_gain}, ${antennas})

documentation: |-
    The stock source and sink of one radio, set up for the air interface. It opens nothing until it has a device, a frequency and both gains.

    Device: uhd:addr=ADDRESS or uhd:type=b200,serial=SERIAL; pluto:URI; soapy:driver=NAME; or emulated:PORT and emulated-stream:PORT for pnc medium.

file_format: 1
