Ferry:
	type: collection
	fields:
		seats: int
		code:
			type: string
			length: 8
			readOnly: true
			unique: true
		pin:
			type: string
			hidden: true
		home: $Port
		yard: $Port
	options:
		tableName: ferries
		timestamps: true
		createdAt: launched
