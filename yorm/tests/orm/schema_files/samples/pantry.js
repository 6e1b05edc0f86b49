// json-to-knex, as a module.
module.exports = {
  tables: [
    { name: 'jar', columns: [
      { name: 'id', type: 'increments' },
      { name: 'label', type: 'string', length: 40, nullable: false, index: true, default: "'plain'" },
      { name: 'shelfId', type: 'integer', references: 'id', inTable: 'shelf', onDelete: 'CASCADE' },
      { name: 'spareId', type: 'integer', foreign: 'id', inTable: 'jar' },
      { name: 'sealed', type: 'boolean', defaultTo: true },
      { name: 'serial', type: 'bigInteger', unique: true, unsigned: true },
      { name: 'weight', type: 'float' },
      { name: 'price', type: 'decimal', precision: 6, scale: 3, default: 1.5 },
      { name: 'recipe', type: 'text', textType: 'mediumtext' },
      { name: 'photo', type: 'binary' },
      { name: 'filled', type: 'date' },
      { name: 'alarm', type: 'time' },
      { name: 'opened', type: 'dateTime', precision: 3 },
      { name: 'extra', type: 'json' },
      { name: 'more', type: 'jsonb' },
      { name: 'tag', type: 'uuid' },
      { name: 'size', type: 'enu', values: ['small', 'large'], default: 'small' },
      { name: 'stamps', type: 'timestamps' },
      { name: 'by_day', type: 'index', columns: ['filled', 'label'] },
    ] },
    { name: 'shelf', columns: [{ name: 'id', type: 'increments' }] },
  ],
};
