<snapshot xmlns="http://www.ripe.net/rpki/rrdp" version="1" session_id="c207964b-fd58-4c40-b5f8-bf176ace1ee2" serial="1"/>
