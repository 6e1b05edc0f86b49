goods: [{ shop_id: "<Shop[1]>", price: 2 }]
