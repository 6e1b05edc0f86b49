Plant:
  description: What grows
  properties:
    id: pk
    gardenBedId: fk
    supplierId: ref
    latinName: { type: string, size: 80, unique: true }
    height: { type: number, format: float }
    petals: number
    stamps: timestamps
    imported: originaltimestamps
GardenBed:
  properties:
    id: pk
    soil: { type: "enum ['clay', 'loam']" }
    shaded: boolean
    dug: date
    watered: datetime
    plan: json
    notes: text
    batch: uuid
---
Plant:
  data:
    - { gardenBedId: "<GardenBed[2]>", supplierId: 1, latinName: Rosa }
GardenBed:
  data: [{ soil: clay }, { soil: loam }]
