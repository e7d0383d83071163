id: pnc_air
label: PNC Air Interface
category: '[PNC]/Radios'
flags: [show_id, python]

parameters:
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: '2e6'
-   id: freq
    label: Frequency (Hz)
    dtype: raw
    default: None
-   id: uplink_freq
    label: Uplink frequency (Hz)
    dtype: raw
    default: None
-   id: latency
    label: Latency (s)
    dtype: real
    default: '0.02'
    hide: part
-   id: shared_reference
    label: Shared reference
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if shared_reference else 'part' }
-   id: balance
    label: Balance the levels
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if balance else 'part' }

value: >-
    ${ pnc.Air(sample_rate=sample_rate, freq=freq or None, uplink_freq=uplink_freq or None,
    latency=latency, shared_reference=shared_reference, balance=balance) }

templates:
    imports: from gnuradio import pnc
    var_make: >-
        self.${id} = ${id} = pnc.Air(**{'sample_rate': ${sample_rate}, 'freq': ${freq} or None,
        'uplink_freq': ${uplink_freq} or None, 'latency': ${latency},
        'shared_reference': ${shared_reference}, 'balance': ${balance}})
    callbacks:
    - >-
        self.set_${id}(pnc.Air(**{'sample_rate': ${sample_rate}, 'freq': ${freq} or None,
        'uplink_freq': ${uplink_freq} or None, 'latency': ${latency}, 'shared_reference':
        ${shared_reference}, 'balance': ${balance}}))

documentation: |-
    The settings that all three stations share. Give this block's ID to the Radio, and to the Air Node or Air Relay.

    Uplink frequency: None for the same as the relay's. Radios without timestamps need one of their own.
    Latency: how far ahead a burst is handed to the radio.
    Shared reference: all radios are locked to one 10 MHz, which ra and lattice need.
    Balance: the stronger node backs off to the other's level.

file_format: 1
