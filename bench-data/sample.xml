<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE station [
  <!-- The keeper's log; a ] or > in here ends nothing. -->
  <!ELEMENT station (reading*)>
  <!ENTITY unit "m/s [mean]">
]>
<?render as="table"?>
<station name='Nørre Fyr'>
  <!-- Two readings a day. -->
  <reading hour="6" wind="7.5"/>
  <reading hour="12" wind="12">Gusts <em>over</em> 20 &unit;<![CDATA[ (wind > 20 && rain[0]) ]]></reading>
</station>
