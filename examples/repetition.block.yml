id: repetition
label: PNC Scheme (repetition)
category: '[PNC]'
flags: [show_id, python]

parameters:
-   {id: bits, label: Message bits, dtype: int, default: '256'}
-   {id: copies, label: Copies, dtype: int, default: '3'}

value: ${ repetition.Repetition(bits=bits, copies=copies) }

templates:
    imports: import repetition
    var_make: self.${id} = ${id} = repetition.Repetition(bits=${bits}, copies=${copies})

file_format: 1
