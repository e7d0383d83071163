id: pnc_mimo
label: PNC Scheme (MIMO)
category: '[PNC]'
flags: [show_id, python]

parameters:
-   id: antennas
    label: Relay's antennas
    dtype: int
    default: '8'
-   id: users
    label: Users
    dtype: int
    default: '2'
-   id: user_antennas
    label: Antennas a user
    dtype: int
    default: '2'
-   id: modulation
    label: Modulation
    dtype: string
    default: qpsk
    options: [qpsk, 16qam, 64qam, 256qam]
-   id: detector
    label: Detector
    dtype: string
    default: mmse
    options: [zf, mmse, ml]
-   id: mapping
    label: Mapping
    dtype: string
    default: sd-joint
    options: [sd-joint, sd-covariance, sd, hard-xor, per-stream, routing]
-   id: length
    label: Symbols a stream
    dtype: int
    default: '100'
-   id: code
    label: Code (octal)
    dtype: string
    hide: ${ 'none' if code else 'part' }
-   id: pilots
    label: Pilots a stream
    dtype: int
    default: '0'
    hide: ${ 'none' if pilots else 'part' }
-   id: beamforming
    label: Beamforming
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if beamforming else 'none' }

value: >-
    ${ pnc.Mimo(antennas=antennas, users=users, user_antennas=user_antennas, modulation=modulation,
    detector=detector, mapping=mapping, length=length, code=code or None, pilots=pilots,
    beamforming=beamforming) }

templates:
    imports: from gnuradio import pnc
    var_make: >-
        self.${id} = ${id} = pnc.Mimo(**{'antennas': ${antennas}, 'users': ${users},
        'user_antennas': ${user_antennas}, 'modulation': ${modulation}, 'detector': ${detector},
        'mapping': ${mapping}, 'length': ${length}, 'code': ${code} or None, 'pilots': ${pilots},
        'beamforming': ${beamforming}})
    callbacks:
    - >-
        self.set_${id}(pnc.Mimo(**{'antennas': ${antennas}, 'users': ${users}, 'user_antennas':
        ${user_antennas}, 'modulation': ${modulation}, 'detector': ${detector}, 'mapping':
        ${mapping}, 'length': ${length}, 'code': ${code} or None, 'pilots': ${pilots},
        'beamforming': ${beamforming}}))

documentation: |-
    Pairs of users at a relay with many antennas. End Node A stands for one user of each pair, and B for the other. Give this block's ID to every other PNC block, and use a fading channel.

    Mapping: sd is the paper's rule; sd-covariance and sd-joint use more of what is known of the noise. hard-xor decides each stream first. per-stream and routing code nothing, in two slots and in four.
    Code: empty for none, or a convolutional code for each user, such as 133,171.
    Pilots: 0 if the relay knows its channel.

    Okyere, Musavian and Mumtaz, "Performance Analysis of Physical Layer Network Coding in Massive MIMO Systems with M-QAM Modulations".

file_format: 1
