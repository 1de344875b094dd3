"""Three orders, in the shapes that four products' templates and exports have."""

DEPOT = "40.401,-3.676"
PLACES = [(40.4238, -3.7009), (40.4249, -3.6752), (40.4289, -3.7148)]
WINDOWS = [("09:00", "12:00"), ("13:30", "15:00"), (None, None)]
"""On 16 March 2026."""

OPTIMOROUTE = """\
Order ID,Order type,Date,Priority,Location name,Address,Latitude,Longitude,Time window from,Time window to,Duration,Load #1,Load #2,Notes
A1,D,16/03/2026,M,Café,"Calle Luna 4, Madrid",40.4238,-3.7009,09:00,12:00,4,12.5,,Side door
A2,D,16/03/2026,H,School,"Calle Sol 9, Madrid",40.4249,-3.6752,13:30,15:00,4,30,,
A3,D,16/03/2026,L,Hotel,"Calle Mar 2, Madrid",40.4289,-3.7148,,,4,2,,
"""
CIRCUIT = """\
Address Line 1,Address Line 2,City,Zip,Latitude,Longitude,Earliest Time,Latest Time,Time at Stop,Recipient Name,Phone,Package Count,Notes
Calle Luna 4,,Madrid,28004,40.4238,-3.7009,9:00 AM,12:00 PM,4,Café,+34 000 000 001,12.5,Side door
Calle Sol 9,,Madrid,28009,40.4249,-3.6752,1:30 PM,3:00 PM,4,School,,30,
Calle Mar 2,,Madrid,28008,40.4289,-3.7148,,,4,Hotel,,2,
"""
ONFLEET = """\
Recipient_Name,Recipient_Phone,Notification,Address_Line1,City/Town,Country,Task_Details,Pickup,Team,completeAfter,completeBefore,Quantity,Merchant,ServiceTime,Latitude,Longitude
Café,+34000000001,TRUE,Calle Luna 4,Madrid,Spain,Side door,FALSE,North,3/16/2026 9:00,3/16/2026 12:00,12.5,,4,40.4238,-3.7009
School,,TRUE,Calle Sol 9,Madrid,Spain,,FALSE,North,3/16/2026 13:30,3/16/2026 15:00,30,,4,40.4249,-3.6752
Hotel,,FALSE,Calle Mar 2,Madrid,Spain,,FALSE,South,,,2,,4,40.4289,-3.7148
"""
WORKWAVE = """\
Name,Street,ZIP,City,Latitude,Longitude,Service Time,Time Window Start,Time Window End,Load,Notes
Café,Calle Luna 4,28004,Madrid,40.4238,-3.7009,00:04,09:00,12:00,12.5,Side door
School,Calle Sol 9,28009,Madrid,40.4249,-3.6752,00:04,13:30,15:00,30,
Hotel,Calle Mar 2,28008,Madrid,40.4289,-3.7148,00:04,,,2,
"""
TEMPLATES = {"optimoroute": OPTIMOROUTE, "circuit": CIRCUIT, "onfleet": ONFLEET, "workwave": WORKWAVE}

SHOPIFY = """\
Name,Email,Financial Status,Paid at,Fulfillment Status,Subtotal,Shipping,Total,Shipping Method,Created at,Lineitem quantity,Lineitem name,Lineitem price,Lineitem requires shipping,Billing Street,Billing City,Shipping Name,Shipping Street,Shipping Address1,Shipping Address2,Shipping City,Shipping Zip,Shipping Country,Shipping Phone,Notes,Cancelled at,Id,Location,Next Payment Due At
#1001,cafe@example.com,paid,2026-03-15 18:02:11 +0100,unfulfilled,30.00,4.90,34.90,Local delivery,2026-03-15 18:02:09 +0100,2,Beans,10.00,true,Other St 1,Bilbao,Café,Calle Luna 4,Calle Luna 4,,Madrid,'28004,ES,+34000000001,Side door,,5001,,
#1001,cafe@example.com,,,,,,,,2026-03-15 18:02:09 +0100,1,Filters,10.00,true,,,,,,,,,,,,,,,
#1002,school@example.com,paid,2026-03-15 19:40:00 +0100,unfulfilled,12.00,4.90,16.90,Local delivery,2026-03-15 19:39:58 +0100,4,Cocoa,3.00,true,Calle Sol 9,Madrid,School,"Calle Sol 9, 2B",Calle Sol 9,2B,Madrid,'28009,ES,,,,5002,,
#1003,hotel@example.com,refunded,2026-03-15 20:00:00 +0100,unfulfilled,9.00,4.90,13.90,Local delivery,2026-03-15 19:59:58 +0100,1,Tea,9.00,true,Calle Mar 2,Madrid,Hotel,Calle Mar 2,Calle Mar 2,,Madrid,'28008,ES,,,2026-03-15 21:00:00 +0100,5003,,
"""
"""It has no coordinates, a row for each item, and a cancelled order."""
