"""A made-up day in the format of Rappi's published files."""

ORDERS = """\
order_id,pick_up_lat,pick_up_lng,drop_off_lat,drop_off_lng,\
placement_time,preparation_time,ready_time,expected_drop_off_time
31,5.00149,-75.00151,5.01,-75.02,12:00:00,12:01:00,12:15:00,12:40:00
35,5.02,-75.01,5.03,-75.02,13:00:00,12:50:00,12:55:00,13:30:00
36,5.02,-75.01,5.01,-75.03,14:00:00,14:01:00,14:45:00,14:30:00
40,5.03,-75.01,5.02,-75.02,23:50:00,23:55:00,00:05:00,00:20:00
"""
COURIERS = """\
courier_id,vehicle,on_lat,on_lng,on_time,off_time
71,walking,5.00,-75.00,08:00:00,16:00:00
72,car,5.01,-75.00,09:00:00,09:00:00
73,bicycle,5.02,-75.01,10:00:00,18:00:00
74,motorcycle,5.03,-75.02,11:00:00,23:59:00
75,car,5.01,-75.00,22:00:00,02:00:00
76,car,5.01,-75.03,12:00:00,20:00:00
"""


def write_instance(folder):
    folder.mkdir(parents=True)
    (folder / "orders.csv").write_text(ORDERS)
    (folder / "couriers.csv").write_text(COURIERS)
    return folder
